---@meta
-- The server's messages for plugins, as docs/lsp.md specifies them. Positions count from 0.

---@class petrilens.Subject
---@field uri string
---@field property? string
---@field transition? string

---@class petrilens.Property
---@field name string
---@field range? lsp.Range
---@field state "unchecked"|"running"|"holds"|"violated"|"unknown"
---@field title string
---@field trace? { steps: integer, cost: number, shortest: boolean }

---@class petrilens.Status
---@field uri string
---@field version integer
---@field revision integer
---@field state "reading"|"invalid"|"ready"|"ignored"
---@field properties petrilens.Property[]
---@field report? petrilens.Property[]

---@class petrilens.Slot A place or a variable.
---@field name string
---@field caption? string
---@field initial integer|string
---@field location? lsp.Location

---@class petrilens.Action
---@field name string
---@field caption? string
---@field text string
---@field location? lsp.Location

---@class petrilens.Step
---@field action integer
---@field thread? integer
---@field changes [integer, integer][]
---@field assignments? [integer, string][]
---@field remarks? string[]
---@field arrows? petrilens.Arrow[]

---@class petrilens.Trace: petrilens.Subject
---@field version integer
---@field revision integer
---@field verdict "holds"|"violated"
---@field summary string
---@field places petrilens.Slot[]
---@field variables petrilens.Slot[]
---@field threads string[]
---@field actions petrilens.Action[]
---@field steps petrilens.Step[]
---@field loop? integer The position of the step at which the cycle begins.
---@field notes string[]

---@class petrilens.Arrow
---@field since integer
---@field from integer
---@field label string

---@class petrilens.Launch
---@field program string
---@field texts table<string, string>
---@field define table<string, string>
---@field skeleton boolean
---@field run? table

---@class petrilens.Entry A step that is enabled or blocked.
---@field text string
---@field detail string
---@field file? string
---@field line? integer From 1.

---@class petrilens.Standing
---@field position integer
---@field length integer
---@field state table<string, string>
---@field last? petrilens.Entry
---@field enabled petrilens.Entry[]
---@field blocked petrilens.Entry[]
---@field verdicts? { text: string }[]
