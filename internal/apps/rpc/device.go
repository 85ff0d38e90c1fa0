package rpc

import "cmp"

// queryDeviceInfo describes the receiver (A/344 §9.12). It leaves out deviceId and advertisingId, and says nothing
// else that differs much between households.
func (s *Session) queryDeviceInfo(*params) (jsonObject, *rpcError) {
	const firstReleased = 2026

	return jsonObject{
		"deviceMake":  "atsc3gw",
		"deviceModel": "gateway",
		"deviceInput": basicKeys,
		"deviceInfo":  jsonObject{"numberOfTuners": s.Tuners, "yearOfMfr": firstReleased},
	}, nil
}

func (s *Session) queryLanguages(*params) (jsonObject, *rpcError) {
	state := s.playerState()
	page := cmp.Or(state.PageLanguage, "en")
	return jsonObject{
		"preferredUiLang":              page,
		"preferredAudioLang":           cmp.Or(state.AudioLanguage, page),
		"preferredCaptionSubtitleLang": cmp.Or(state.CaptionLanguage, page),
	}, nil
}

func (s *Session) queryCaptions(*params) (jsonObject, *rpcError) {
	return jsonObject{"ccEnabled": s.playerState().Captions}, nil
}

// queryCaptionDisplay describes the cues of our page (§9.1.5).
func (*Session) queryCaptionDisplay(*params) (jsonObject, *rpcError) {
	return jsonObject{
		"msgType":               captionDisplayChange,
		"708-characterColor":    "#FFFFFF",
		"708-characterOpacity":  1,
		"708-characterSize":     100,
		"708-fontStyle":         "ProportionalNoSerifs",
		"708-backgroundColor":   "#000000",
		"708-backgroundOpacity": 0.8,
		"708-characterEdge":     "None",
		"708-windowOpacity":     0,
	}, nil
}

// queryRating gives the highest rating of the United States, because the gateway blocks none (§9.1.1).
func (*Session) queryRating(*params) (jsonObject, *rpcError) {
	return jsonObject{"rating": "1,'TV-MA-L-S-V',{0 'TV-MA'}{2 'L'}{3 'S'}{4 'V'}"}, nil
}

// queryBaseURI says where the app's own files are (§9.1.8). A companion device has none.
func (s *Session) queryBaseURI(*params) (jsonObject, *rpcError) {
	return jsonObject{"baseURI": s.FilesURL, "rwsURI": s.FilesURL}, nil
}
