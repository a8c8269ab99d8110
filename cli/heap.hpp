// How the program gets its memory.
#pragma once

namespace passproof::cli {

/// Asks for huge pages where the system offers them. Page faults are otherwise most of the time that Z3
/// takes to start, and that a large input takes to check. Call it before any thread starts.
void preferHugePages();

}  // namespace passproof::cli
