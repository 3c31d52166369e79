"""Run damtwin from a clone, in an environment that this script makes and keeps in `.venv`.

python launch.py run pirot    any damtwin command
python launch.py test         the tests; further arguments go to pytest
python launch.py lint         ruff, mypy and the import check
"""

import hashlib
import os
import subprocess
import sys
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parent
ENVIRONMENT = ROOT / ".venv"
SCRIPTS = ENVIRONMENT / ("Scripts" if os.name == "nt" else "bin")
PYTHON = str(SCRIPTS / "python")
LINTERS = (
    [PYTHON, "-m", "ruff", "check", "."],
    [PYTHON, "-m", "ruff", "format", "--check", "."],
    [PYTHON, "-m", "mypy"],
    [str(SCRIPTS / "lint-imports")],
)


def install(extras: str) -> None:
    """Install the project, unless this pyproject.toml is installed already."""
    digest = hashlib.sha256((ROOT / "pyproject.toml").read_bytes()).hexdigest()[:16]
    stamp = ENVIRONMENT / f"installed-{digest}{extras}"
    if stamp.exists():
        return
    print(f"Installing into {ENVIRONMENT} ...", file=sys.stderr)
    if not (ENVIRONMENT / "pyvenv.cfg").exists():
        venv.create(ENVIRONMENT, with_pip=True)
    command = [PYTHON, "-m", "pip", "install", "--quiet", "--no-compile", "-e", f".{extras}"]
    if subprocess.call(command, cwd=ROOT, stdout=sys.stderr):
        sys.exit(f"The installation failed. Mend what pip reports, or delete {ENVIRONMENT}.")
    stamp.touch()


def main(arguments: list[str]) -> int:
    # Compiling every installed module would double the wait, so each is compiled on first use.
    os.environ.pop("PYTHONDONTWRITEBYTECODE", None)
    if arguments[:1] == ["test"]:
        install("[test]")
        os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # each core has a test of its own
        pytest = [PYTHON, "-m", "pytest", "--numprocesses", "auto", "--dist", "worksteal"]
        return subprocess.call([*pytest, *arguments[1:]], cwd=ROOT)
    if arguments == ["lint"]:
        install("[lint]")
        return max(subprocess.call(linter, cwd=ROOT) for linter in LINTERS)
    install("")
    return subprocess.call([PYTHON, "-m", "scenarios", *arguments])


if __name__ == "__main__":
    if sys.version_info < (3, 11):  # noqa: UP036 - this script runs before anything is installed
        sys.exit("damtwin needs Python 3.11 or newer.")
    sys.exit(main(sys.argv[1:]))
