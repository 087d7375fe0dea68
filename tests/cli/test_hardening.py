"""The programs as they are built, read with binutils."""

import re
import subprocess

import pytest
from dvmesh_lab.routers import program


@pytest.mark.parametrize("name", ["dvmeshd", "dvmeshctl"])
def test_a_program_is_hardened(name):
    elf = subprocess.run(["readelf", "--wide", "--program-headers", "--dynamic", "--dyn-syms",
                          program(name)], capture_output=True, text=True, check=True,
                         env={"PATH": "/usr/bin:/bin"}).stdout
    assert re.search(r"\(FLAGS_1\).* PIE", elf) and "TEXTREL" not in elf
    assert "GNU_RELRO" in elf and re.search(r"\(FLAGS\).* BIND_NOW", elf)
    assert re.search(r"GNU_STACK .* RW +0x", elf) and " RWE " not in elf
    assert "__stack_chk_fail" in elf
