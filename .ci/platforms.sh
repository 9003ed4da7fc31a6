# The stages of .ci/run for other processors, systems and compilers.

# On the library's own threads, as on a Mac.
stage_aarch64() {
  need g++-aarch64-linux-gnu qemu-user
  build_cpp aarch64 -DCMAKE_SYSTEM_NAME=Linux -DCMAKE_SYSTEM_PROCESSOR=aarch64 \
    -DCMAKE_CXX_COMPILER=aarch64-linux-gnu-g++ -DCMAKE_CXX_FLAGS=-Wno-psabi \
    -DHESTON_RG_WERROR=ON -DHESTON_RG_OPENMP=OFF
  qemu-aarch64 -L /usr/aarch64-linux-gnu -cpu cortex-a72 "$BUILD/aarch64/heston_rg_tests"
}

# Those of Ubuntu 22.04. This Clang comes without OpenMP, which the build must find out by itself.
stage_oldest_compilers() {
  need g++-11 clang-14
  for compiler in g++-11 clang++-14; do
    build_cpp $compiler -DCMAKE_CXX_COMPILER=$compiler -DHESTON_RG_PYTHON=ON -DHESTON_RG_WERROR=ON
    "$BUILD/$compiler/heston_rg_tests"
  done
}

# Puts conda-forge's Python for the platform $1 in $BUILD/$1.
foreign_python() {
  [[ -d $BUILD/$1 ]] ||
    micromamba create --yes --quiet --platform "$1" --prefix "$BUILD/$1" --channel conda-forge \
      python="$("$VENV/bin/python" -c 'import sysconfig; print(sysconfig.get_python_version())')"
}

# As build_cpp, and the extension too. pybind11 cannot ask a foreign Python, so it is told.
cross_build_extension() {
  build_cpp "$@" -DHESTON_RG_WERROR=ON -DHESTON_RG_OPENMP=OFF -DHESTON_RG_PYTHON=ON \
    -DPYBIND11_USE_CROSSCOMPILING=ON -DPYTHON_IS_DEBUG=OFF -DPYTHON_MODULE_DEBUG_POSTFIX=
}

# Compiles and links, and runs nothing.
stage_macos() {
  "$VENV/bin/pip" install --quiet ziglang==0.15.2
  foreign_python osx-arm64
  local headers=("$BUILD"/osx-arm64/include/python3*)
  mkdir -p "$BUILD/macos"
  for tool in c++ ar ranlib; do
    # Zig's linker crashes on a bundle, so the extension is linked as a library.
    printf '#!/usr/bin/env bash\nexec "%s" -m ziglang %s "${@/#-bundle/-shared}"\n' \
      "$VENV/bin/python" $tool > "$BUILD/macos/$tool"
    chmod +x "$BUILD/macos/$tool"
  done
  cross_build_extension macos -DCMAKE_SYSTEM_NAME=Darwin -DCMAKE_SYSTEM_PROCESSOR=arm64 \
    -DCMAKE_CXX_COMPILER="$BUILD/macos/c++" -DCMAKE_CXX_FLAGS="-target aarch64-macos.11.0" \
    -DCMAKE_AR="$BUILD/macos/ar" -DCMAKE_RANLIB="$BUILD/macos/ranlib" \
    -DCMAKE_INSTALL_NAME_TOOL=true -DPython_INCLUDE_DIR="${headers[0]}" -DPYTHON_MODULE_EXTENSION=.so
}

stage_windows() {
  need g++-mingw-w64-x86-64-posix wine wine64
  foreign_python win-64
  local python=$BUILD/win-64
  local libraries=("$python"/libs/python3?*.lib) packages=$python/Lib/site-packages
  cross_build_extension windows -DCMAKE_SYSTEM_NAME=Windows -DCMAKE_SYSTEM_PROCESSOR=AMD64 \
    -DCMAKE_CXX_COMPILER=x86_64-w64-mingw32-g++-posix -DCMAKE_EXE_LINKER_FLAGS=-static \
    -DCMAKE_MODULE_LINKER_FLAGS=-static -DPython_INCLUDE_DIR="$python/include" \
    -DPython_LIBRARY="${libraries[0]}" -DPYTHON_MODULE_EXTENSION=.pyd
  local -x WINEPREFIX=$scratch/wine WINEDEBUG=-all
  wine winecfg -v win10
  wine "$BUILD/windows/heston_rg_tests.exe"

  # pip reads the requirements' markers as on this system, and so would miss colorama and tzdata.
  "$VENV/bin/pip" install --quiet --upgrade --platform win_amd64 --only-binary :all: \
    --target "$packages" colorama tzdata numpy scipy tqdm python-dateutil charset-normalizer \
    matplotlib openpyxl babel pandas "dask[distributed]" pytest pytest-timeout pytest-xdist
  cp -r python/heston_rg "$packages" && cp "$BUILD/windows/_core.pyd" "$packages/heston_rg"
  # numpy needs Microsoft's C library, which comes with this Python. Python's streams must be pipes.
  # Left out: Dask, whose clusters do not start under Wine; and changes of HESTON_RG_ISA during a
  # run, since this compiler's C library keeps a copy of the environment of its own.
  WINEDLLOVERRIDES=ucrtbase=n,b HESTON_RG_REFERENCE_DIR=${HESTON_RG_REFERENCE_DIR:+Z:$HESTON_RG_REFERENCE_DIR} \
    wine "$python/python.exe" -m pytest --quiet --numprocesses="$JOBS" --dist=worksteal \
    -k "not (dask or clusters or instruction_set)" < /dev/null 2>&1 | cat
}
