"""Sources that could see each other's local names must not be compiled together."""

import unittest

from group_sources import fewest_groups_of, groups_of
from harness import TestCase


def local(declaration):
    return f"namespace {{\n{declaration}\n}}  // namespace\n"


class Grouping(TestCase):
    def shares_a_group(self, *texts):
        paths = [self.write(f"{hash(text)}.cpp", text) for text in texts]
        return len(groups_of(paths)) == 1

    def test_a_local_name_keeps_its_users_away(self):
        for declaration in ("constexpr int most = 1;", "struct most {};", "using most = int;", "using std::most;",
                            "template <class T>\nstd::vector<T> most(T one) {}", "enum class most : char {};"):
            with self.subTest(declaration):
                self.assertFalse(self.shares_a_group(local(declaration), "int other(int most);\n"))
                self.assertTrue(self.shares_a_group(local(declaration), 'int other = a.most("most");  // most\n'))

    def test_in_a_free_order_a_local_name_comes_after_its_users(self):
        owner, user = self.write("a.cpp", local("int most;")), self.write("b.cpp", "int other(int most);\n")
        self.assertEqual(fewest_groups_of([owner, user]), [[user, owner]])

    def test_what_changes_later_text_stays_alone(self):
        for text in ("#define LIMIT 1\n", "using namespace other;\n"):
            self.assertFalse(self.shares_a_group(text, "int other;\n"))


if __name__ == "__main__":
    unittest.main()
