//! Macros that compile only while an item keeps its name and its types.

macro_rules! fields {
    ($($owner:ty { $($name:ident: $type:ty),+ })+) => {
        $($(let _: fn(&$owner) -> &$type = |value| &value.$name;)+)+
    };
}

macro_rules! builders {
    ($($owner:ty { $($name:ident: $type:ty),+ })+) => {
        $($(let _: fn($owner, $type) -> $owner = <$owner>::$name;)+)+
    };
}

macro_rules! traits {
    ($([$($owner:ty),+]: [$($bounds:tt)+])+) => {$({
        fn has<T: Send + Sync + $($bounds)+>() {}
        $(has::<$owner>();)+
    })+};
}
