// dat's own sodium-native has no build for today's Node, so it falls back to slow JavaScript.
// Preloading this gives it a later release that has one, with the two calls that have changed since.
const Module = require("node:module");
const prebuilt = require("prebuilt-sodium");

const sodium = {
  ...prebuilt,
  // hyperdrive passes a whole secret key, of which older releases read only the start.
  crypto_kdf_derive_from_key: (derived, id, context, key) =>
    prebuilt.crypto_kdf_derive_from_key(derived, id, context, key.subarray(0, prebuilt.crypto_kdf_KEYBYTES)),
  crypto_stream_xor_instance(nonce, key) {
    const state = Buffer.alloc(prebuilt.crypto_stream_xor_STATEBYTES);
    prebuilt.crypto_stream_xor_init(state, nonce, key);
    return {
      update: (output, input) => prebuilt.crypto_stream_xor_update(state, output, input),
      final: () => prebuilt.crypto_stream_xor_final(state),
    };
  },
};

const load = Module.prototype.require;
Module.prototype.require = function (name) {
  return name === "sodium-native" ? sodium : load.call(this, name);
};
