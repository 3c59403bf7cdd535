"""Runs the check of layers on small crates: one that is in order, and one for each way to fail."""

import subprocess
import tempfile
from pathlib import Path

SOUND = {
    "layers.toml": 'layers = [["top"], ["left", "right"], ["base"]]',
    "src/lib.rs": "mod base; mod left; mod right; mod top; pub use top::Top; pub use left::Left;",
    "src/top.rs": "use crate::{left::Left, right}; pub struct Top(Left, right::Right);",
    "src/left/mod.rs": "mod inner; mod outer; pub(crate) use inner::Left; pub(crate) use outer::Outer;",
    "src/left/inner.rs": "pub struct Left(crate::base::Base); impl Left {}",
    "src/left/outer.rs": "use super::Left; pub struct Outer(Left); impl From<Outer> for Left {}",
    "src/right.rs": "pub struct Right;",
    "src/base.rs": "pub struct Base;",
}


def check(file: str, addition: str) -> tuple[int, str]:
    with tempfile.TemporaryDirectory() as crate:
        for name, text in SOUND.items():
            Path(crate, name).parent.mkdir(parents=True, exist_ok=True)
            Path(crate, name).write_text(text + "\n" + (addition if name == file else ""))
        Path(crate, "src/extra.rs").touch()
        ran = subprocess.run([Path(__file__).resolve().with_name("layers"), "."], cwd=crate, capture_output=True)
        return ran.returncode, ran.stdout.decode()


def fails(file: str, addition: str, *says: str) -> None:
    status, said = check(file, addition)
    assert status == 1, said
    for words in says:
        assert words in said


def test_comments_literals_and_tests_are_no_imports() -> None:
    harmless = """/// [`crate::Top`]
        const A: (char, &str, &str) = ('"', "crate::Top", r#"" crate::Top"#); /* crate::Top */
        #[cfg(test)] use crate::Top;
        #[cfg(test)] fn pair<A, B>() -> crate::Top {}
        #[cfg(test)] mod tests { use crate::Left; impl Left {} }"""
    assert check("src/base.rs", harmless) == (0, "layers: 0 faults\n")


def test_a_circle_through_a_re_export() -> None:
    chain = "inner.rs imports Outer from src/left/outer.rs", "outer.rs imports Left from src/left/inner.rs"
    for addition in ("use super::Outer as Other;", "fn f(_: super::Outer) {}", "use super::*; fn f(_: Outer) {}"):
        fails("src/left/inner.rs", addition, "a circle", *chain)


def test_an_upward_import() -> None:
    fails("src/right.rs", "fn f() { crate::Top::new() }", "Top from src/top.rs, but top is not below right")


def test_code_after_a_test_item_counts() -> None:
    fails("src/right.rs", "struct S { #[cfg(test)] a: u8, b: crate::Top }", "top is not below right")


def test_an_import_within_a_layer() -> None:
    fails("src/right.rs", "use crate::{base, left::{self, Left}};", "left is not below right")


def test_a_module_that_is_not_listed() -> None:
    fails("src/lib.rs", "mod extra;", "does not list the module extra")


def test_an_impl_away_from_its_type() -> None:
    fails("src/top.rs", "impl<F: Fn() -> u8> Left<F> {}", "src/top.rs has an impl of Left")
