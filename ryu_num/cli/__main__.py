import sys

from ryu_num.cli import main

sys.exit(main())
