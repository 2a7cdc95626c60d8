"""Print the folder, relative to the given prefix, in which this Python keeps packages."""

import site
import sys
from pathlib import Path

prefix = Path(sys.argv[1])
# Distributions differ: Debian searches /usr/lib/python3/dist-packages, but under /usr/local the
# folder's name has the minor version too. Take one that is searched, if the prefix has any.
searched = [
    folder.relative_to(prefix)
    for folder in map(Path, [*site.getsitepackages(), site.getusersitepackages()])
    if folder.parents[2] == prefix
]
usual = f"lib/python{sys.version_info.major}.{sys.version_info.minor}/site-packages"
print(searched[0] if searched else usual)
