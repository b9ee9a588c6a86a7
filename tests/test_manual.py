import doctest
import re
import shutil
from pathlib import Path

import pytest
from manual import FENCE, PAGES, commands, output_of

FLAGS = doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_every_example_gives_what_is_printed(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = {}
    for language, file, block in FENCE.findall(page.read_text(encoding="utf-8")):
        if file:
            Path(file).write_text(block, encoding="utf-8")
        elif language == "python":
            example = doctest.DocTestParser().get_doctest(block, names, page.name, str(page), 0)
            assert doctest.DocTestRunner(optionflags=FLAGS).run(example, clear_globs=False).failed == 0
            names = example.globs
        elif language == "console":
            for command, printed in commands(block):
                if ".pdf" not in command or shutil.which("pdflatex"):
                    found = output_of(command)
                    assert doctest.OutputChecker().check_output(printed, found, FLAGS), f"{command}\n{found}"
        else:
            assert language == "sh", "only the commands that install and benchmark are left unrun"


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for target, heading in re.findall(r"\]\((?!http)([^)#]+)#?([^)]*)\)", page.read_text(encoding="utf-8")):
        assert f"# {heading}" in (page.parent / target).read_text(encoding="utf-8").lower(), target
