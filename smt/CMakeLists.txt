passproof_layer(smt
  USES model
  SOURCES
    encoding.cpp
    engine.cpp
    formula.cpp
    smtlib.cpp
    solver.cpp)
target_include_directories(passproof_smt SYSTEM PRIVATE ${Z3_INCLUDE_DIR})
target_link_libraries(passproof_smt PRIVATE ${Z3_LIBRARY})
