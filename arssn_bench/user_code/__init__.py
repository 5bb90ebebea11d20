"""This package loads a class from a user's Python file, and notices when that file, or anything it needs, changes."""

from arssn_bench.user_code.class_file import ClassFile, checked_subclass, own_imports, package_digest
from arssn_bench.user_code.wording import describe_failure, plain_name

__all__ = ["ClassFile", "checked_subclass", "describe_failure", "own_imports", "package_digest", "plain_name"]
