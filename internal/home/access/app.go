package access

import (
	"context"
	"crypto/hmac"
	"crypto/sha256"
	"encoding/hex"
	"fmt"
	"hash/crc32"
	"net/http"
)

// AppKeyParameter is the parameter of an app's URL that lets it into its own origin.
const AppKeyParameter = "atsc3gwKey"

type admittedKey struct{}

// AppKey returns what stands for the password on one app's origin and nowhere else, or "" if there is no password.
func (g *Guard) AppKey(app string) string {
	if g.password == "" {
		return ""
	}

	mac := hmac.New(sha256.New, []byte(g.session))
	mac.Write([]byte(app))
	return hex.EncodeToString(mac.Sum(nil)[:16])
}

// ProtectApp is Protect for an app's origin. The app runs without the host's cookies, and so without the session.
func (g *Guard) ProtectApp(next http.Handler, app string) http.Handler {
	protected := g.Protect(next, func(string) bool { return false })
	key := g.AppKey(app)
	if key == "" {
		return protected
	}

	name := fmt.Sprintf("%s-app-%08x", cookieName, crc32.ChecksumIEEE([]byte(app)))
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		cookie, err := r.Cookie(name)
		isAdmitted := err == nil && secretsEqual(cookie.Value, key)
		if secretsEqual(r.URL.Query().Get(AppKeyParameter), key) {
			isAdmitted = true
			http.SetCookie(
				w,
				&http.Cookie{Name: name, Value: key, Path: "/", HttpOnly: true, SameSite: http.SameSiteLaxMode},
			)
		}

		if isAdmitted {
			r = r.WithContext(context.WithValue(r.Context(), admittedKey{}, true))
		}

		protected.ServeHTTP(w, r)
	})
}
