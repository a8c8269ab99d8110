# shellcheck shell=bash
# Set-up shared by ./passproof, tests/run, bench/run and the scripts in .ci. Source it with $root set.
# Everything it prints goes to stderr.

# shellcheck disable=SC2034  # Each script uses some of these.
{
  checker_packages=(g++ cmake ninja-build python3 libz3-dev libboost-dev nlohmann-json3-dev libvulkan-dev
    libcli11-dev libfmt-dev zlib1g-dev liblzma-dev libzstd-dev libsimdjson-dev libxxhash-dev)
  program_packages=("${checker_packages[@]}" libedit-dev glslang-dev glslang-tools spirv-tools libpng-dev
    libspirv-cross-c-shared-dev libdw-dev libcpp-httplib-dev pkgconf)
  # Chromium starts for a user who is not root only with a sandbox.
  test_packages=(catch2 librapidcheck-dev z3 cvc5 python3-jsonschema chromium chromium-common chromium-sandbox
    fonts-dejavu-core fonts-noto-core graphviz mesa-vulkan-drivers patch xvfb xauth vulkan-tools
    vulkan-validationlayers)
  lint_packages=(clang-format-16 clang-tidy-16 shellcheck flake8 mypy eslint git)
}
build_folder=${root:?}/build

say() { printf 'passproof: %s\n' "$*" >&2; }

# Status 1 would read as "a race was found".
give_up() {
  say "$*"
  exit 2
}

is_debian() { command -v dpkg-query >/dev/null && command -v apt-get >/dev/null; }

as_root() {
  if ((EUID == 0)); then "$@"; else sudo "$@"; fi
}

install_packages() {
  wanted_packages=("$@")
  is_debian || return 0
  local package missing=() apt=(as_root env DEBIAN_FRONTEND=noninteractive apt-get -o DPkg::Lock::Timeout=300 -qq)
  for package in "$@"; do
    [[ $(dpkg-query -W -f '${db:Status-Status}\n' "$package" 2>/dev/null) == installed* ]] || missing+=("$package")
  done
  ((${#missing[@]} > 0)) || return 0
  ((EUID == 0)) || command -v sudo >/dev/null || give_up "install these packages first: ${missing[*]}"
  say "installing ${missing[*]}"
  # One unreachable source should not stop an install that the others can serve.
  "${apt[@]}" update </dev/null >&2 || true
  "${apt[@]}" install -y --no-install-recommends "${missing[@]}" </dev/null >&2 ||
    give_up "could not install these packages: ${missing[*]}"
}

# configure PRESET [OPTION...]
configure() {
  local preset=$1 log
  shift
  # Debian's Python modules serve only Debian's interpreter.
  if is_debian; then set -- -DPython3_EXECUTABLE=/usr/bin/python3 "$@"; fi
  if ! log=$(cd "${root:?}" && cmake --preset "$preset" "$@" 2>&1 </dev/null); then
    printf '%s\n' "$log" >&2
    give_up "could not configure the build; it needs your system's packages for: ${wanted_packages[*]}"
  fi
}

# set_up_program PRESET: all that ./passproof does before it compiles. PRESET is default or checker.
set_up_program() {
  if [[ $1 == checker ]]; then
    install_packages "${checker_packages[@]}"
  else
    install_packages "${program_packages[@]}"
  fi
  configure "$1"
}

# build TARGET...
build() {
  local jobs
  jobs=$(getconf _NPROCESSORS_ONLN)
  if [[ -t 2 ]]; then
    ninja -C "$build_folder" -j "$jobs" "$@" </dev/null >&2
  else
    ninja -C "$build_folder" -j "$jobs" --quiet "$@" </dev/null >&2
  fi || give_up "the build failed"
}

# Two runs must not build at once. The lock ends with the calling shell or subshell.
lock_build() {
  mkdir -p "$build_folder" || give_up "cannot create $build_folder"
  exec 9>"$build_folder/.lock"
  if command -v flock >/dev/null; then flock 9; fi
}
