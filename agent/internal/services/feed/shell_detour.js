// Sends this page's requests for the upstream's feed to the copy on the device that serves the page.
((upstream) => {
  const fnv = (text) => [...text].reduce((hash, c) => Math.imul(hash ^ c.charCodeAt(0), 16777619) >>> 0, 2166136261);
  const local = (address) => {
    try {
      const url = new URL(address, document.baseURI);
      if (fnv(url.host + url.pathname.replace(/\/$/, "")) !== upstream) return address;
      const origin = url.protocol.startsWith("ws") ? location.origin.replace("http", "ws") : location.origin;
      return `${origin}/api/v1/pilet${url.search}`;
    } catch {
      return address; // The browser reports a malformed one in its own way.
    }
  };
  const { fetch } = window;
  window.fetch = (input, init) => {
    const asked = input instanceof Request ? input.url : input;
    const address = local(asked);
    if (address === asked) return fetch(input, init);
    return fetch(input instanceof Request ? new Request(address, input) : address, init);
  };
  const { open } = XMLHttpRequest.prototype;
  XMLHttpRequest.prototype.open = function (method, address, ...rest) {
    return open.call(this, method, local(address), ...rest);
  };
  window.WebSocket = new Proxy(WebSocket, {
    construct: (Socket, [address, ...rest], target) => Reflect.construct(Socket, [local(address), ...rest], target),
  });
});
