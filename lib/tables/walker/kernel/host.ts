// What the kernel asks the host; `WalkerHost` describes each. A token is given as its address, and a value as offsets in the text.

export declare function allocate(size: i32): usize
export declare function makeState(context: i32, namespace: i32, name: usize, length: i32, token: usize): usize
export declare function chooseState(state: usize, token: usize): usize
export declare function stateOfRepeat(state: usize): usize
export declare function noteNews(state: usize, token: usize): void
export declare function takeValue(state: usize, start: i32, end: i32, token: usize): void
export declare function watchValue(state: usize, start: i32, end: i32): void
export declare function watchEnd(token: usize): void
export declare function openInProse(state: usize, position: f64): void
export declare function attributeInProse(state: usize, start: i32, end: i32): void
export declare function closeInProse(ending: i32, position: f64): void
