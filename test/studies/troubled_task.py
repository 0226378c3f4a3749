"""A plug-in task that misbehaves on request, in workers only."""

import os
import time
from pathlib import Path

from dolo_ros.plugin import option
from dolo_ros.tasks.field import Field


class Troubled(Field):
    class Options(Field.Options):
        trouble: str = option("none", "raise, die or hang")
        flag: str = option("", "the trouble lasts while this file exists")

    def cost(self, data):
        flag = Path(self.options.flag)
        if self.options.trouble != "none" and flag.exists():
            if self.options.trouble == "raise":
                raise ZeroDivisionError("=on request")
            if self.options.trouble == "die":
                os._exit(1)
            flag.with_suffix(".reached").touch()
            while flag.exists():
                time.sleep(0.02)
        return super().cost(data)
