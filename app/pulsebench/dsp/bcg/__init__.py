"""Heart rate from the accelerometer alone: the ballistocardiogram (KR 10-2017-0113252)."""
