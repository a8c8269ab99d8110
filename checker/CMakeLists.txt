passproof_layer(checker USES model smt)
target_link_libraries(passproof_checker PRIVATE Boost::headers)
