// The constants that the kernel shares with the host.
export * from '../../text/ascii'
export * from '../enums'
export * from '../memory-layout'
