// Shaka Player is loaded by a script tag, as a global.
import library from "shaka-player";

declare global {
  const shaka: typeof library;
  type ShakaPlayer = library.Player;
}
