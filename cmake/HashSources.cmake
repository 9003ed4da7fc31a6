# cmake -DSOURCES=folder -DOUTPUT=file -P HashSources.cmake defines source_fingerprint() in file.

file(GLOB_RECURSE names RELATIVE ${SOURCES} ${SOURCES}/*.cpp ${SOURCES}/*.hpp)
list(FILTER names EXCLUDE REGEX "^tests/")
set(digest "")
foreach(name ${names})
  file(READ ${SOURCES}/${name} text)
  string(REPLACE "\r" "" text "${text}")  # A checkout's line endings change no result.
  string(SHA256 digest "${digest}${name}${text}")
endforeach()
string(SUBSTRING ${digest} 0 16 digest)
file(WRITE ${OUTPUT} "#include \"execution/fingerprint.hpp\"
std::uint64_t heston_rg::detail::source_fingerprint() { return 0x${digest}U; }
")
