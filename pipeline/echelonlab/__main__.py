import sys

from echelonlab.cli.main import main

sys.exit(main())
