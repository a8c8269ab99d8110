#!/usr/bin/env bash
# Tries the two ways of getting passproof that are too slow for every change: the Debian package,
# unpacked into a folder, and FetchContent of this repository's last commit. Name one as the argument, or none.
set -euo pipefail
root=$(dirname "$(dirname "$(readlink -f "${BASH_SOURCE[0]}")")")
# shellcheck source=tools/setup.sh
source "$root/tools/setup.sh"
install_packages "${program_packages[@]}" dpkg-dev file git
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
cd "$work"
cp "$root/corpus/examples/deferred.json" .

if [[ ${1:-deb} == deb ]]; then
  (cd "$root" && cmake --preset package && cmake --build --preset package && cpack --preset package -B "$work/package")
  dpkg-deb --info package/*.deb
  apt-get install --simulate ./package/*.deb
  dpkg-deb --extract package/*.deb unpacked
  unpacked/usr/bin/passproof check deferred.json
  cmake -G Ninja -S unpacked/usr/share/doc/passproof/examples/unit_test -B example \
    -DCMAKE_PREFIX_PATH="$work/unpacked/usr"
  cmake --build example
  example/pass_test
fi

if [[ ${1:-fetch} == fetch ]]; then
  mkdir engine
  cp "$root/examples/unit_test/pass_test.cpp" engine
  cat >engine/CMakeLists.txt <<END
cmake_minimum_required(VERSION 3.25)
project(engine CXX)
include(FetchContent)
FetchContent_Declare(passproof GIT_REPOSITORY "file://$root" GIT_TAG $(git -C "$root" rev-parse HEAD))
FetchContent_MakeAvailable(passproof)
add_executable(pass_test pass_test.cpp)
target_link_libraries(pass_test PRIVATE passproof::passproof)
END
  cmake -G Ninja -S engine -B fetched
  cmake --build fetched --parallel "${CMAKE_BUILD_PARALLEL_LEVEL:-$(getconf _NPROCESSORS_ONLN)}"
  fetched/pass_test
  fetched/_deps/passproof-build/bin/passproof check deferred.json
fi
say "it works"
