import sys

from dolo_ros.cli import main

sys.exit(main())
