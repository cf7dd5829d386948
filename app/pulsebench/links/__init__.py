"""Bytes in and out: serial and BLE."""
