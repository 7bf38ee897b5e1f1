// What the kernel asks the host while it writes rows; see `RowHost`. A token is given as its address in words.

export declare function resolveName(parent: i32, token: i32): i32
export declare function resolveKey(token: i32): i32
export declare function fitStep(step: i32, token: i32): i32
export declare function writeProse(token: i32, isOwn: bool, escape: i32, out: usize): usize
export declare function findColumn(node: i32): i32
export declare function convertValue(node: i32, start: usize, end: usize): i32
