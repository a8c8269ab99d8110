passproof_layer(smt USES model)
target_include_directories(passproof_smt SYSTEM PRIVATE ${Z3_INCLUDE_DIR})
target_link_libraries(passproof_smt PRIVATE ${Z3_LIBRARY})
