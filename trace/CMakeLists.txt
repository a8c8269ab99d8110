passproof_layer(trace USES model checker formats)
target_link_libraries(passproof_trace PRIVATE Boost::headers nlohmann_json::nlohmann_json simdjson::simdjson passproof_xxhash)
passproof_hot_sources(decode/field.cpp stretches/digest.cpp)
