package area

import "strings"

// state is a state or territory of the United States, and roughly its middle.
type state struct {
	name       string
	postalCode string
	middle     point
}

// bareName returns the name without the article that some have in a sentence.
func (s state) bareName() string { return strings.TrimPrefix(s.name, "the ") }

// states is indexed by the code of FIPS 5-2.
var states = map[string]state{
	"01": {"Alabama", "AL", point{33, -87}},
	"02": {"Alaska", "AK", point{64, -152}},
	"04": {"Arizona", "AZ", point{34, -112}},
	"05": {"Arkansas", "AR", point{35, -92}},
	"06": {"California", "CA", point{37, -119}},
	"08": {"Colorado", "CO", point{39, -106}},
	"09": {"Connecticut", "CT", point{42, -73}},
	"10": {"Delaware", "DE", point{39, -76}},
	"11": {"the District of Columbia", "DC", point{39, -77}},
	"12": {"Florida", "FL", point{29, -82}},
	"13": {"Georgia", "GA", point{33, -83}},
	"15": {"Hawaii", "HI", point{20, -156}},
	"16": {"Idaho", "ID", point{44, -115}},
	"17": {"Illinois", "IL", point{40, -89}},
	"18": {"Indiana", "IN", point{40, -86}},
	"19": {"Iowa", "IA", point{42, -93}},
	"20": {"Kansas", "KS", point{38, -98}},
	"21": {"Kentucky", "KY", point{38, -85}},
	"22": {"Louisiana", "LA", point{31, -92}},
	"23": {"Maine", "ME", point{45, -69}},
	"24": {"Maryland", "MD", point{39, -77}},
	"25": {"Massachusetts", "MA", point{42, -72}},
	"26": {"Michigan", "MI", point{44, -85}},
	"27": {"Minnesota", "MN", point{46, -94}},
	"28": {"Mississippi", "MS", point{33, -90}},
	"29": {"Missouri", "MO", point{38, -92}},
	"30": {"Montana", "MT", point{47, -110}},
	"31": {"Nebraska", "NE", point{42, -100}},
	"32": {"Nevada", "NV", point{39, -117}},
	"33": {"New Hampshire", "NH", point{44, -72}},
	"34": {"New Jersey", "NJ", point{40, -75}},
	"35": {"New Mexico", "NM", point{34, -106}},
	"36": {"New York", "NY", point{43, -76}},
	"37": {"North Carolina", "NC", point{36, -79}},
	"38": {"North Dakota", "ND", point{47, -100}},
	"39": {"Ohio", "OH", point{40, -83}},
	"40": {"Oklahoma", "OK", point{36, -97}},
	"41": {"Oregon", "OR", point{44, -121}},
	"42": {"Pennsylvania", "PA", point{41, -78}},
	"44": {"Rhode Island", "RI", point{42, -72}},
	"45": {"South Carolina", "SC", point{34, -81}},
	"46": {"South Dakota", "SD", point{44, -100}},
	"47": {"Tennessee", "TN", point{36, -86}},
	"48": {"Texas", "TX", point{31, -99}},
	"49": {"Utah", "UT", point{39, -112}},
	"50": {"Vermont", "VT", point{44, -73}},
	"51": {"Virginia", "VA", point{38, -79}},
	"53": {"Washington", "WA", point{47, -120}},
	"54": {"West Virginia", "WV", point{39, -81}},
	"55": {"Wisconsin", "WI", point{45, -90}},
	"56": {"Wyoming", "WY", point{43, -108}},
	"60": {"American Samoa", "AS", point{-14, -171}},
	"66": {"Guam", "GU", point{13, 145}},
	"69": {"the Northern Mariana Islands", "MP", point{15, 146}},
	"72": {"Puerto Rico", "PR", point{18, -66}},
	"78": {"the Virgin Islands", "VI", point{18, -65}},
}

// provinces is indexed by the first two digits of a Standard Geographical Classification code.
var provinces = map[string]state{
	"10": {"Newfoundland and Labrador", "NL", point{49, -56}},
	"11": {"Prince Edward Island", "PE", point{46, -63}},
	"12": {"Nova Scotia", "NS", point{45, -63}},
	"13": {"New Brunswick", "NB", point{47, -66}},
	"24": {"Quebec", "QC", point{47, -72}},
	"35": {"Ontario", "ON", point{46, -81}},
	"46": {"Manitoba", "MB", point{52, -98}},
	"47": {"Saskatchewan", "SK", point{52, -106}},
	"48": {"Alberta", "AB", point{53, -114}},
	"59": {"British Columbia", "BC", point{52, -123}},
	"60": {"Yukon", "YT", point{63, -136}},
	"61": {"the Northwest Territories", "NT", point{64, -119}},
	"62": {"Nunavut", "NU", point{66, -85}},
}
