passproof_layer(checker USES model smt)
target_link_libraries(passproof_checker PRIVATE Boost::headers simdjson::simdjson passproof_xxhash)
passproof_hot_sources(trace/digest.cpp)
