"""`python -m qlcts_ros` is the `qlcts` command."""

import sys

from qlcts_ros.cli.main import main

sys.exit(main())
