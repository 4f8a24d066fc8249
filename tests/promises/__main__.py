"""Record additions to the public API in the snapshot and in docs/api.md."""

import sys

from promises import page, snapshot

lines = snapshot.current()
if lost := snapshot.broken(snapshot.recorded(), lines):
    sys.exit("\n".join(["Nothing was recorded, since this would break programs:", *lost]))
snapshot.PATH.write_text(snapshot.HEADER + "\n".join(lines) + "\n", encoding="utf-8")
page.PATH.write_text(page.text(), encoding="utf-8")
