message(WARNING "This build has -O1, to be quick. `cmake --workflow --preset package` makes a fully optimized package.")
