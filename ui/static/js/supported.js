// Tells a browser that is too old for the page so. It is no module, and keeps to ES5, so that any browser runs it.

(function () {
  var hasScripts = "toSorted" in [] && "AbortSignal" in window && "timeout" in AbortSignal;
  var hasElements = "inert" in document.documentElement && "HTMLDialogElement" in window;
  var hasStyles = "CSS" in window && CSS.supports("selector(:has(a))") && CSS.supports("container-type", "size");
  if (!hasScripts || !hasElements || !hasStyles) document.documentElement.className = "too-old";
})();
