/** Has the host fill in the `Plan` of a path. */
export declare function resolvePlan(parentKey: i32, id: i32): void

/** The id of a child's path with its `PathFlag`, or -1 if the host has to resolve it. `key` is as in `PathResolver`. */
export declare function resolveChild(parent: i32, key: i32): i32
/** Tells the host of a path's first event, and gives its `Tally.Mode`. */
export declare function beginPath(id: i32): i32
/** Has the host take a value, and gives the path's `Tally.Mode` from then on. */
export declare function takeValue(id: i32, start: i32, end: i32): i32
