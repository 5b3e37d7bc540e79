// Preloaded beside a program, to report how much of its work reached the engine.
process.on('exit', () => console.error(require('forge-rsa-simd').stats().operations));
