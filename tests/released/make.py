"""Makes the stored files, the expected values and the list of names. See README.md."""

import json
import re
import shutil
import tempfile
from contextlib import chdir, contextmanager, suppress
from pathlib import Path

from ehgym.eval import compare

from . import commands, names, program

HERE = Path(__file__).parent
FILES = HERE / "files"
RECIPE = "--recipe site/recipe.toml"
STORED = {
    "dataset": f"record site/hub.toml --controller rule --episodes 3 {RECIPE}",
    "policy": f"train site/hub.toml --steps 480 {RECIPE} --demonstrations dataset",
    "comparison": "compare site/hub.toml --controllers rule,policy --episodes 2",
    "plan": "plan site/hub.toml --typical-days 2 --step-minutes 180",
}


def _stop_after_three(done, total):
    if done == 3:
        raise KeyboardInterrupt


def store_files():
    for name in (*STORED, "stopped-comparison"):
        shutil.rmtree(FILES / name, ignore_errors=True)
    for name, line in STORED.items():
        commands.run(f"{line} --out {{files}}/{name}", FILES)
    with chdir(FILES), suppress(KeyboardInterrupt):
        stopped = {"out": "stopped-comparison", "progress": _stop_after_three}
        compare("site/hub.toml", ["rule", "policy"], episodes=2, **stopped)
    for log in FILES.rglob("events.out.*"):
        log.unlink()
    for page in FILES.rglob("report.html"):
        text = re.sub(r"(?s)<script.*?</script>", "", page.read_text("utf-8"))
        page.write_text(text, "utf-8")


@contextmanager
def copy_of_files():
    with tempfile.TemporaryDirectory() as folder:
        yield shutil.copytree(FILES, Path(folder) / "files")


def write(name, content):
    """With a line for each subject."""
    lines = [f"{json.dumps(key)}: {json.dumps(own)}" for key, own in content.items()]
    (HERE / name).write_text("{\n" + ",\n".join(lines) + "\n}\n")


def main():
    store_files()
    values, outputs = {}, {}
    for part in program.PARTS:
        with copy_of_files() as files:
            values[part.__name__] = program.plain(part(files))
    write("values.json", values)
    with copy_of_files() as files:
        write("names.json", names.names(files) | commands.flags(files))
    for name in commands.LINES:
        with copy_of_files() as files:
            outputs[name] = commands.outputs(name, files)
    write("outputs.json", outputs)


if __name__ == "__main__":
    main()
