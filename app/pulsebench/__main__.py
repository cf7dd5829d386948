import sys

from pulsebench.cli.main import main

sys.exit(main())
