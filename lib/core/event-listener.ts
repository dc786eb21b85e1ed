/** The marker that every listener interface extends, as `java.util.EventListener`. */
export interface EventListener {}
