if exists("b:current_syntax")
  finish
endif

" A name is any run of characters but blanks and , ; : ( ) { }
syntax iskeyword 33-126,128-255,^,,^;,^:,^(,^),^{,^}
syntax keyword lolaKeyword PLACE MARKING CONSUME PRODUCE SAFE WEAK STRONG FAIR FORMULA ANALYSE
syntax keyword lolaKeyword TRANSITION nextgroup=lolaFunction skipwhite
syntax keyword lolaKeyword REACHABLE INVARIANT IMPOSSIBLE EXPATH ALLPATH EVENTUALLY ALWAYS EF AG
syntax keyword lolaKeyword AND OR XOR NOT FIREABLE MAX
syntax keyword lolaConstant TRUE FALSE DEADLOCK INITIAL
syntax match lolaFunction /\k\+/ contained
syntax match lolaNumber /\<-\=\d\+\>/
syntax match lolaComment /{.*}/ contains=@Spell
syntax region lolaComment start=+/\*+ end=+\*/+ contains=@Spell

highlight default link lolaKeyword Keyword
highlight default link lolaConstant Constant
highlight default link lolaFunction Function
highlight default link lolaNumber Number
highlight default link lolaComment Comment

let b:current_syntax = "lola"
