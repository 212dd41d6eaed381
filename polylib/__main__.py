import sys

from polylib.cli import main

sys.exit(main())
