// Runs first in each of an app's documents. It takes keys from the page, keeps the app's storage, and leads its
// requests to the internet through the gateway. The app can undo all this, so no confinement rests on it alone.
(() => {
  const { tenancy = "", internet } = /** @type {HTMLScriptElement} */ (document.currentScript).dataset;
  const tenancyKey = "atsc3gw.tenancy";
  const internetPath = "/atsc3gw/internet/";
  const saveInterval = 500;
  const isOutermost = parent === top;

  /** @param {object} message */
  const tellPage = (message) => top?.postMessage({ atsc3gw: message }, "*");

  /** Empties the storage that the port's earlier app has left, and loads the document again. */
  async function evictFormerTenant() {
    window.stop();
    localStorage.clear();
    sessionStorage.clear();
    const names = (await indexedDB.databases()).map(({ name }) => name ?? "");
    const deleted = (/** @type {string} */ name) =>
      new Promise((resolve) => indexedDB.deleteDatabase(name).addEventListener("success", resolve));
    await Promise.all(names.map(deleted));
    localStorage.setItem(tenancyKey, tenancy);
    location.reload();
  }

  /** A frame without credentials forgets its storage, so the page keeps a copy, and hands it over in the frame's name. */
  function keepStorage() {
    const prefix = "atsc3gw:";
    if (window.name.startsWith(prefix)) {
      const stored = JSON.parse(window.name.slice(prefix.length));
      window.name = "";
      localStorage.clear();
      for (const [key, value] of Object.entries(stored)) localStorage.setItem(key, value);
      localStorage.setItem(tenancyKey, tenancy);
    }

    let saved = "";
    function save() {
      const storage = JSON.stringify({ ...localStorage });
      if (storage !== saved) tellPage({ storage });
      saved = storage;
    }

    for (const name of /** @type {const} */ (["setItem", "removeItem", "clear"])) {
      after(Storage.prototype, name, () => queueMicrotask(save));
    }
    addEventListener("storage", save);
    setInterval(save, saveInterval);
  }

  /**
   * Has something done after each call of a method.
   * @param {any} prototype
   * @param {string} name
   * @param {() => void} action
   */
  function after(prototype, name, action) {
    const original = prototype[name];
    prototype[name] = function (/** @type {unknown[]} */ ...args) {
      original.apply(this, args);
      action();
    };
  }

  /** Cookies know no ports, so the real ones are the host's. The app gets its own, in its storage. */
  function replaceCookies() {
    const prefix = "atsc3gw.cookie.";
    Object.defineProperty(Document.prototype, "cookie", {
      configurable: false,
      get: () =>
        Object.keys(localStorage)
          .filter((key) => key.startsWith(prefix))
          .map((key) => `${key.slice(prefix.length)}=${localStorage.getItem(key)}`)
          .join("; "),
      set(/** @type {string} */ text) {
        const [, name, value] = /^\s*([^=;]*)=?([^;]*)/.exec(text) ?? [];
        const expires = Date.parse(/expires=([^;]*)/i.exec(text)?.[1] ?? "");
        if (expires < Date.now() || /max-age=\s*(0|-)/i.test(text)) localStorage.removeItem(prefix + name);
        else localStorage.setItem(prefix + name, value);
      },
    });
  }

  /** @param {{key: string, code: string, keyCode: number}} key */
  function press(key) {
    let target = document.activeElement ?? document.documentElement;
    for (let inner; (inner = /** @type {HTMLIFrameElement} */ (target).contentDocument);) {
      target = inner.activeElement ?? inner.documentElement;
    }

    const init = { ...key, which: key.keyCode, bubbles: true, cancelable: true };
    const isUnhandled = target.dispatchEvent(new KeyboardEvent("keydown", init));
    target.dispatchEvent(new KeyboardEvent("keyup", init));
    // A browser does this only for a real key.
    if (isUnhandled && key.key === "Enter" && target.matches("a, button")) /** @type {HTMLElement} */ (target).click();
  }

  /** The page decides what becomes of each key, also while the app has taken the focus. */
  function routeKeys() {
    for (const type of /** @type {const} */ (["keydown", "keyup", "keypress"])) {
      /** @param {KeyboardEvent} event */
      function pass(event) {
        const isTyped = event.key.length === 1 && /** @type {Element} */ (event.target).matches("input, textarea");
        if (!event.isTrusted || isTyped) return;
        event.stopImmediatePropagation();
        if (event.ctrlKey || event.metaKey || event.altKey || /^(Tab|F\d+)$/.test(event.key)) return;
        event.preventDefault();
        if (type === "keydown") tellPage({ key: event.key });
      }
      addEventListener(type, pass, true);
    }

    addEventListener("message", (event) => {
      if (event.source !== top || !event.data?.atsc3gw) return;
      event.stopImmediatePropagation();
      press(event.data.atsc3gw);
    });
  }

  /** @param {unknown} address */
  function throughGateway(address) {
    const url = URL.canParse(String(address), document.baseURI) && new URL(String(address), document.baseURI);
    const isElsewhere = url && url.protocol.startsWith("http") && url.origin !== location.origin;
    return isElsewhere ? location.origin + internetPath + url.host + url.pathname + url.search : address;
  }

  function leadRequests() {
    /**
     * @param {any} owner
     * @param {string} name
     * @param {(args: any[]) => void} change
     */
    function before(owner, name, change) {
      const original = owner[name];
      owner[name] = function (/** @type {unknown[]} */ ...args) {
        change(args);
        return original.apply(this, args);
      };
    }

    before(window, "fetch", (args) => {
      const [asked] = args;
      if (!(asked instanceof Request)) args[0] = throughGateway(asked);
      else if (asked.body === null) args[0] = new Request(String(throughGateway(asked.url)), asked);
    });
    before(XMLHttpRequest.prototype, "open", (args) => (args[1] = throughGateway(args[1])));
    before(navigator, "sendBeacon", (args) => (args[0] = throughGateway(args[0])));
    before(Element.prototype, "setAttribute", (args) => {
      if (["src", "href", "poster"].includes(args[0])) args[1] = throughGateway(args[1]);
    });

    const sources = [HTMLImageElement, HTMLScriptElement, HTMLMediaElement, HTMLSourceElement, HTMLIFrameElement];
    for (const kind of [...sources, HTMLLinkElement]) {
      const name = kind === HTMLLinkElement ? "href" : "src";
      const original = Object.getOwnPropertyDescriptor(kind.prototype, name);
      Object.defineProperty(kind.prototype, name, {
        ...original,
        set(value) {
          original?.set?.call(this, throughGateway(value));
        },
      });
    }
  }

  if (isOutermost && "credentialless" in window && window.credentialless) keepStorage();
  else if (tenancy && localStorage.getItem(tenancyKey) !== tenancy) return void evictFormerTenant();

  after(Storage.prototype, "clear", () => localStorage.setItem(tenancyKey, tenancy));
  replaceCookies();
  if (top !== window) routeKeys();
  if (internet === "true") leadRequests();
})();
