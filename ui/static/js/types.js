// What the API answers, as far as the page uses it. /api/v1/openapi.json has the rest.

/**
 * @typedef {object} Track
 * @property {"video" | "audio" | "text"} kind
 * @property {string} codec
 * @property {string} role
 * @property {boolean} converted
 * @property {number} seconds
 * @property {number} missingSeconds
 * @property {boolean} [default]
 * @property {string} [language]
 * @property {number} [height]
 */

/**
 * @typedef {object} Service
 * @property {string} id
 * @property {number} bsid
 * @property {string} channel
 * @property {string} name
 * @property {number} category
 * @property {string} protocol
 * @property {string} state
 * @property {string} [reason]
 * @property {string} [source]
 * @property {string} [sourceNote]
 * @property {boolean} hidden
 * @property {boolean} remembered
 * @property {boolean} keepScreenClear
 * @property {{state: string, reason?: string}} signature
 * @property {Track[]} tracks
 * @property {number} loss
 * @property {{bytes: number, lostBytes: number}[]} flows
 * @property {Record<string, string>} urls
 * @property {Recording} [recording] is set by the page, for a recording that it plays as a service
 */

/**
 * @typedef {object} Airing
 * @property {string} channelId
 * @property {string} contentId
 * @property {string} service
 * @property {string} channel
 * @property {string} start
 * @property {string} end
 * @property {string} title
 * @property {string} description
 * @property {string} [rating]
 * @property {string} [image]
 * @property {string[]} [genres]
 */

/**
 * @typedef {object} Channel
 * @property {string} channelId
 * @property {string} service
 * @property {string} channel
 * @property {string} name
 * @property {string} time
 * @property {string} [logo]
 * @property {Airing} [now]
 * @property {Airing} [next]
 */

/**
 * @typedef {object} Alert
 * @property {string} id
 * @property {number} [bsid]
 * @property {string} [issuer]
 * @property {string} [effective]
 * @property {string} [received]
 * @property {string} [expires]
 * @property {string[]} [places]
 * @property {number} priority
 * @property {string} headline
 * @property {string} text
 * @property {string} [liveService]
 * @property {AlertMedia[]} [media]
 */

/** @typedef {{url?: string, use?: string, description?: string, contentType?: string, language?: string}} AlertMedia */

/** @typedef {{type: number, messageId: number, version: number, state: string, emergency: boolean, text: string, fromAlert: boolean}} Notice */

/**
 * @typedef {object} App
 * @property {string} service
 * @property {string} appContextId
 * @property {string} state
 * @property {boolean} default
 * @property {string} [url]
 * @property {string} [site]
 * @property {string} [problem]
 */

/** @typedef {{service?: string, reason: string, count: number, last: string}} Fault */

/**
 * @typedef {object} Input
 * @property {string} spec
 * @property {string} state
 * @property {string} [message]
 * @property {number} bytes
 * @property {number} dropped
 * @property {{strength: number, quality: number}} [signal]
 * @property {{purpose: string}[]} [tuners]
 * @property {Fault[]} faults
 */

/**
 * @typedef {object} Status
 * @property {string} version
 * @property {Input[]} inputs
 * @property {{path?: string, formats?: string[], problem?: string}} ffmpeg
 */

/** @typedef {{state: string, message?: string, done: number, total: number, found: number}} Scan */

/**
 * An entry of the health list.
 * @typedef {object} Problem
 * @property {string} code
 * @property {"serious" | "warning"} severity
 * @property {string} text
 * @property {string[]} [services]
 */

/**
 * The settings themselves are there too, by the names of the form's fields.
 * @typedef {object} SettingsFacts
 * @property {string} homeUnderstood
 * @property {string[]} fixed
 * @property {string[]} languages
 * @property {string} playerUrl
 * @property {string} homeUrl
 * @property {boolean} hasPassword
 * @property {boolean} bringsNoAlerts
 */

/** @typedef {SettingsFacts & Record<string, unknown>} Settings */

/**
 * A sound or a caption track that the viewer can choose.
 * @typedef {object} Choice
 * @property {string} language
 * @property {string} role is "main", or what else the track is for
 * @property {string} label is the station's own name for it, or ""
 * @property {boolean} active
 * @property {() => void} select
 */

/**
 * @typedef {object} Recording
 * @property {string} id
 * @property {string} service
 * @property {string} channel
 * @property {string} title
 * @property {string} start
 * @property {string} end
 * @property {"scheduled" | "recording" | "done" | "failed"} state
 * @property {number} bytes
 * @property {number} seconds
 * @property {Record<string, string>} urls
 * @property {string} [description]
 * @property {string} [series]
 * @property {string} [problem]
 * @property {string} [clash]
 * @property {string} [file]
 * @property {boolean} [finishing]
 * @property {{at: number, seconds: number}[]} [holes]
 */

/** @typedef {{id: string, title: string, channel: string}} Series */

/**
 * A place to go on from. The times of a live presentation begin anew when the gateway does, and in the browser's own
 * player with each load, so there only the time of airing names a place for sure.
 * @typedef {object} Place
 * @property {number} time in the presentation, in seconds
 * @property {number} [airedAt] by the gateway's clock, in milliseconds
 */

/**
 * What plays a service in the video element.
 * @typedef {object} Engine
 * @property {(codec: Track) => boolean} decodes
 * @property {(service: Service, lowLatency: boolean, place?: Place) => Promise<void>} load
 * @property {(url: string, relay: string) => Promise<void>} loadOther
 * @property {() => number | undefined} startedAt when the time 0 of a live presentation aired
 * @property {() => Promise<void>} unload
 * @property {() => Choice[]} audio
 * @property {() => Choice[]} captions
 * @property {() => void} hideCaptions
 * @property {() => {start: number, end: number}} range where it can seek
 * @property {() => import("./player/holes.js").Stretch[]} stretches where there is media, as far as it knows
 */

export {};
