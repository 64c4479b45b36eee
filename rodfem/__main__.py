import sys

from rodfem.cli.main import main

sys.exit(main())
