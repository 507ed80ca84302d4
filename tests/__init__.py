import sys

# Workers and commands that run from tests/support come through here too, and should not wait for pytest.
if pytest := sys.modules.get("pytest"):
    pytest.register_assert_rewrite("tests.support")
