// The least that a program can do with Z3: start it, and ask whether one variable can be true.
#include <z3++.h>

int main() {
  try {
    z3::context context;
    z3::solver solver(context);
    solver.add(context.bool_const("x"));
    return solver.check() == z3::sat ? 0 : 1;
  } catch (...) {
    return 2;
  }
}
