passproof_layer(checker
  USES model smt
  SOURCES
    causes.cpp
    chain_graph.cpp
    change.cpp
    check.cpp
    diagnosis/cause.cpp
    diagnosis/cure.cpp
    diagnosis/diagnosis.cpp
    diagnosis/explanation.cpp
    diagnosis/nearest_chain.cpp
    diagnosis/schedule.cpp
    explain/explain.cpp
    explain/timeline.cpp
    graph_engine.cpp
    ordering.cpp
    repair/contract.cpp
    repair/fix.cpp
    repair/judgement.cpp
    repair/proposals.cpp
    repair/slots.cpp
    repair/synthesis.cpp
    repair/tighten.cpp
    report.cpp)
target_link_libraries(passproof_checker PRIVATE Boost::headers)
