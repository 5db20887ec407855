import sys

from hostagents.main import main

sys.exit(main())
