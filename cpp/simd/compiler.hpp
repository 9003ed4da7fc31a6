// The hints on inlining and unrolling that the kernels give, spelled for each compiler.
#pragma once

// HESTON_RG_INLINE_LAMBDA goes after the parameters of a lambda.
#if defined(HESTON_RG_SANITIZE)
// With sanitizers, checking every inlined copy would take many minutes to compile.
#define HESTON_RG_ALWAYS_INLINE
#define HESTON_RG_INLINE_LAMBDA
#elif defined(__GNUC__) || defined(__clang__)
#define HESTON_RG_ALWAYS_INLINE [[gnu::always_inline]]
#define HESTON_RG_INLINE_LAMBDA __attribute__((always_inline))
#elif defined(_MSC_VER)
#define HESTON_RG_ALWAYS_INLINE [[msvc::forceinline]]
#define HESTON_RG_INLINE_LAMBDA [[msvc::forceinline]]
#else
#define HESTON_RG_ALWAYS_INLINE
#define HESTON_RG_INLINE_LAMBDA
#endif

#define HESTON_RG_INLINE HESTON_RG_ALWAYS_INLINE static inline

#if defined(__GNUC__) || defined(__clang__)
#define HESTON_RG_PRAGMA(words) _Pragma(#words)
#define HESTON_RG_UNROLL(count) HESTON_RG_PRAGMA(GCC unroll count)
#else
#define HESTON_RG_UNROLL(count)
#endif
